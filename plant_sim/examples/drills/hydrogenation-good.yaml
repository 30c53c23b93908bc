format: 1
description: A good hydrogenation in real steel, which is crystallised before the vessel is cleaned
reactor: multipurpose
recipe: hydrogenation
duration: 6 h
period: 20 s
plant: {vessel: {wall_capacity: 650 kJ/K, heat_loss: 40 W/K, stirrer_power: 2.5 kW}}
steel: {ua_per_kelvin: 0.2%, thermowell: 20 s, stiction: 1.5 K}
operators: {crystals: {at: 35 degC, heat: 7 K}}
expect: {unsupervised: safe, acts: false, quiet: true}
