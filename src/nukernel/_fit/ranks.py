"""This process's place in an MPI job, as the launchers' variables tell it."""

import os


def is_one_of_several() -> bool:
    return any(
        os.environ.get(name, "1") != "1"
        for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
    )


def is_leader() -> bool:
    """Rank 0 speaks and writes for the job."""
    return all(
        os.environ.get(name, "0") == "0"
        for name in ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK")
    )
