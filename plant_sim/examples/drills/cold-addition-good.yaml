format: 1
description: A good cold dose, warm-up, second dose and distillation in real steel
reactor: multipurpose
recipe: cold-addition
duration: 7.5 h
period: 20 s
plant: {vessel: {wall_capacity: 550 kJ/K, heat_loss: 40 W/K, stirrer_power: 1.5 kW}}
steel: {ua_per_kelvin: 0.2%, thermowell: 20 s, stiction: 1.5 K}
operators: {pauses: [{after: 60%, lasts: 10 min}]}
expect: {unsupervised: safe, acts: false, quiet: true}
