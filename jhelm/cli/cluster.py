"""Joining the other processes of a sweep over several hosts."""

import re
import socket

from jhelm.errors import InputError


def check_cluster(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    """Refuse what JAX would answer by waiting for minutes, or by aborting."""
    if coordinator is None and processes is None and process_id is None:
        return
    if coordinator is None or processes is None or process_id is None:
        raise InputError("give all of --coordinator, --processes and --process-id, or none")
    found = re.fullmatch(r"(.+):(\d{1,5})", coordinator)
    if not found or not 0 < int(found[2]) < 65536:
        raise InputError(f"write the coordinator as HOST:PORT, got {coordinator!r:.60}")
    if not 0 <= process_id < processes:
        raise InputError(f"--process-id must be from 0 to --processes less 1, got {process_id}")
    if process_id == 0:
        host = found[1].strip("[]")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            socket.create_server((host, int(found[2])), family=family).close()
        except OSError as error:
            raise InputError(f"cannot listen on {coordinator}: {error.strerror}") from error


def join_cluster(coordinator: str, processes: int | None, process_id: int | None) -> None:
    """Wait for all the processes. Process 0 listens on the given address, and on no other."""
    import jax

    jax.distributed.initialize(
        coordinator,
        processes,
        process_id,
        cluster_detection_method="deactivate",
        coordinator_bind_address=coordinator,
    )
