format: 1
description: T2 Laboratories, with its cooling at work
reactor: t2
duration: 4 h
period: 10 s
expect: {unsupervised: safe, acts: false}
