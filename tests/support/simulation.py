from gnuradio.tagpla.study.montecarlo import Job, count
from gnuradio.tagpla.study.rates import Rate


def simulate(experiment, trials, seed):
    """Count the accepted frames, in this process."""
    job = Job(experiment, trials, seed)
    return Rate(int(count(job, job.batches)[0]), job.trials)
