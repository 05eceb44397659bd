"""Playouts on the host, with SIMD and threads."""

from bisect import bisect_right
from functools import partial

from ..arrays import WORST_SCORE
from ..nrpa.job import NrpaJob
from ..nrpa.levels import PLAY, UPDATE, first_best
from ..repair.job import RepairJob
from ..threads import shares
from .base import Backend

# Waking a thread pays only if the thread scans at least this many candidates.
WORTH_A_THREAD = 500_000
HEAD_START = 75_000  # A thread scans about this many candidates while another wakes.
PIECES_PER_THREAD = 4  # The searches are cut into this many pieces for each thread, to even out the work.


class CpuBackend(Backend):
    name = "cpu"

    def run_playouts(self, job: NrpaJob) -> None:
        self._run(job, PLAY, 1)

    def run_repair(self, searches: RepairJob) -> None:
        self.thread_pool.map(searches.run_on_host, range(len(searches)))

    def advance(self, job: NrpaJob, rounds: int) -> None:
        self._run(job, PLAY | UPDATE, rounds)

    def _run(self, job: NrpaJob, action: int, rounds: int) -> None:
        if (threads := self._threads_per_batch(job)) > 1:
            self._run_in_parts(job, action, rounds, range(len(job)), threads)
            return
        # Each thread takes whole searches, adapts included, and never waits for another.
        threads = self.thread_pool.count
        divides_evenly = len(job) % threads == 0
        pieces = shares(len(job), threads if divides_evenly else PIECES_PER_THREAD * threads)
        self.thread_pool.map(partial(self._run_searches, job, action, rounds), pieces)

    def _threads_per_batch(self, job: NrpaJob) -> int:
        """The number of threads that share each batch.

        It is 1 unless there are more threads than searches.
        """
        work = len(job) * job.batch * job.data.width**2
        threads = min(self.thread_pool.count, job.batch, work // WORTH_A_THREAD)
        return threads if threads > len(job) else 1

    def _run_searches(self, job: NrpaJob, action: int, rounds: int, chosen: range) -> None:
        """Run searches on one thread.

        A slice is some searches, some rounds of one, or a part of one batch.
        """
        pacer = job.pacer
        for places in pacer.slices(len(chosen), rounds * job.batch):
            searches = chosen[places.start : places.stop]
            for some_rounds in pacer.slices(rounds, len(searches) * job.batch):
                if job.batch <= pacer.units:
                    job.run(action, searches, len(some_rounds))
                else:
                    self._run_in_parts(job, action, len(some_rounds), searches, 1)

    def _run_in_parts(self, job: NrpaJob, action: int, rounds: int, chosen: range, threads: int) -> None:
        for _ in range(rounds):
            unplayed = self._play_in_parts(job, chosen, threads)
            if action & UPDATE:
                job.update(chosen)
                job.searches.played[chosen.start : chosen.stop] -= unplayed
            if job.pacer.must_end():
                return

    def _play_in_parts(self, job: NrpaJob, chosen: range, threads: int) -> int:
        """Play one batch of each search. Returns how many playouts of each were left out."""
        scores, winners = job.results
        own = slice(chosen.start, chosen.stop)
        firsts = []  # Each part starts with this playout.
        part_winners = []
        played = 0
        for turns in job.pacer.slices(-(-job.batch // threads), len(chosen)):
            playouts = range(job.batch)[turns.start * threads : turns.stop * threads]
            parts = _parts(playouts, threads, HEAD_START // (len(chosen) * job.data.width**2))
            jobs = [job.part(part) for part in parts]
            self.thread_pool.map(lambda each: each.run(PLAY, chosen), jobs)
            for part, each in zip(parts, jobs):
                if len(scores) > 1:
                    scores[own, part.start : part.stop] = each.results.scores[own]
                firsts.append(part.start)
                part_winners.append(each.results.winners)
            played = playouts.stop
        if played < job.batch:
            scores[own, played:] = tuple(WORST_SCORE)
        for search in chosen:
            winning_part = bisect_right(firsts, first_best(scores[search])) - 1
            winners[search] = part_winners[winning_part][search]
        return job.batch - played


def _parts(playouts: range, threads: int, head_start: int) -> list[range]:
    """The first part is the calling thread's. It is longer by what that plays while the others wake."""
    start = playouts.start + min(head_start, len(playouts) // 2)
    rest = playouts.stop - start
    threads = min(threads, rest)
    stops = [start + rest * (thread + 1) // threads for thread in range(threads)]
    return list(map(range, [playouts.start, *stops], stops))
