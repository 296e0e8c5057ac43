"""The process that holds a private Ray. It prints the address, and ends when its input does.

Ray needs a home and a working folder of its own to start in, and on Linux it dies with the thread
that started it. In a process apart, none of that touches the user's program.
"""

import logging
import shutil
import sys
from pathlib import Path


def serve(cores: int) -> None:
    import ray

    home = Path.cwd()
    if home != Path.home().resolve() or not (home / "ray_bootstrap_config.yaml").is_file():
        sys.exit(
            "Only bidwire's own session may start this, with the settings that keep Ray private."
        )
    ray.init(
        address="local",
        num_cpus=cores,
        include_dashboard=False,
        log_to_driver=False,
        logging_level=logging.ERROR,
    )
    print(f"\nready {ray.get_runtime_context().gcs_address}", flush=True)
    sys.stdin.read()  # it ends here only if the driver was killed
    ray.shutdown()
    shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
