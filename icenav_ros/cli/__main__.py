"""Lets `python -m icenav_ros.cli` stand for `icenav`."""

from icenav_ros.cli.main import main

if __name__ == '__main__':
    main()
