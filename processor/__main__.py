"""The mds process."""

import gc

from processor.cli.main import main


def start() -> None:
    # Nearly all objects are freed by their reference counts, so looking for cycles often, or at exit, only costs time.
    gc.set_threshold(50_000)
    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
