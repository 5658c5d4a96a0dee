"""List the built-in designs and the targets."""


def command() -> None:
    from cellwright.design.catalogue import BUILT_IN
    from cellwright.hil.targets.catalogue import TARGETS

    print("Designs, with their sample times")
    for name, entry in BUILT_IN.items():
        print(f"  {name:<19}{entry.sample_time_s:>4g} s  {entry.summary}")
    print("Targets, with their solvers")
    for name, target in TARGETS.items():
        print(f"  {name:<19}{target.summary} ({', '.join(target.solvers)})")
