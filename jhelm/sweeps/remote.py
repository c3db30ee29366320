"""The workers of a sweep behind an executor: they get parcels of lanes, and send back rows."""

import hashlib
import math
import pickle
from collections.abc import Collection
from concurrent.futures import Future

import jax

from jhelm.errors import InputError
from jhelm.runtime.version import edition
from jhelm.sweeps.batches import Outcome, Task
from jhelm.sweeps.executors import Pool
from jhelm.sweeps.groups import Group
from jhelm.sweeps.parcels import Appetite, Job, Parcel, Reply
from jhelm.sweeps.worker import work


class RemoteCrew:
    """A `Crew` whose first call for each group only asks how large a parcel should be."""

    def __init__(self, pool: Pool, groups: list[Group], memory: float | None) -> None:
        cached = jax.config.values["jax_compilation_cache_dir"] is not None
        self._pool = pool
        self._jobs = [_pickled(Job(group, pool.size(), memory, cached)) for group in groups]
        self._keys = [hashlib.sha256(job).hexdigest() for job in self._jobs]
        self._appetites: dict[int, Appetite] = {}
        self._jobs_owed = [1] * len(groups)

    def free(self, group: int, running: Collection[int]) -> int:
        is_asking = group in running and group not in self._appetites
        return (self._pool.size() - len(running)) * (not is_asking)

    def portion(self, group: int, waiting: int, free: int) -> int:
        if (appetite := self._appetites.get(group)) is None:
            return 1
        if appetite.in_rounds:
            return min(appetite.lanes, math.ceil(waiting / free))
        # Whole batches, and ever fewer towards the end, so that all the workers finish together.
        batches = math.ceil(waiting / self._pool.size() / appetite.width)
        return min(appetite.lanes, batches * appetite.width, waiting)

    def submit(self, group: int, tasks: list[Task]) -> Future:
        job = self._jobs[group] if self._jobs_owed[group] else None
        self._jobs_owed[group] -= job is not None
        parcel = Parcel(self._keys[group], job, tasks, group not in self._appetites)
        return self._pool.submit(work, edition(), pickle.dumps(parcel))

    def outcome(self, group: int, ended: Future) -> Outcome:
        reply: Reply = self._pool.result(ended)
        if reply.appetite is None:
            self._jobs_owed[group] += 1
        else:
            self._appetites[group] = reply.appetite
        return reply.outcome


def _pickled(job: Job) -> bytes:
    try:
        return pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"the body or the method cannot be sent to a worker: {error}") from None
