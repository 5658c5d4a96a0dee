from cellwright.common.interrupts import supervised


def _command_line() -> None:
    from cellwright.commands import app

    app.main()


def main() -> None:
    supervised(_command_line)


if __name__ == "__main__":
    main()
