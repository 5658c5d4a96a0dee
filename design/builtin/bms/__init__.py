"""One firmware for a pack: a monitor, a balancer, a charger, a heater, a supervisor and protection.

Every second, these parts run in this order.

| Part | What it does |
|---|---|
| readings | It gives the readings without their false samples, and sees the top of a charge. |
| monitor | For each cell, it is `cell-monitor`, with its offers for three windows. |
| charger | For a fifth of the cells, it is the estimator and the limits of `charge-fast`. |
| health | For each cell, it keeps one record of the SOC, the capacity and the resistance. |
| pack | It makes the pack's estimates from those records. |
| supervisor | It keeps the state, and switches the contactors. |
| commands | It gives the offers, the charger's current, the heater's duty and the bleeds. |

The charger is there only for a cell with electrochemical parameters. `law = "plain"` has a counter
in place of the monitor, the charger and the records. Protection then tapers each current toward the
limits, which is also the constant voltage of a charge.

The parameters `switched_on`, `plugged_in`, `charge_soon`, `target_soc` and `available_A` are
requests, for the main loop to set. The limits, and the sensors' gains and offsets, are a pack's
calibration. The margins are those of `charge-fast` for a pack, and come from the same tuning.
"""
