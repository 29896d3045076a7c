"""The commands: what each does, and an example that ends its help."""

_LINK = "--scheme sca --key link.key --radio"
_HOST = "--key link.key --host fsk --symbol-rate 100k"

SUMMARIES = {
    "demo": "watch both schemes accept Alice and refuse impostors",
    "keygen": "make a key file",
    "ring": "keep the keys of many senders, for one Bob",
    "alice": "send authenticated data over a radio",
    "bob": "receive over a radio, and say who sent each frame",
    "overlay": "tag or verify your own modem's bursts, live or recorded",
    "report": "turn Bob's verdicts into a figure and a table",
    "eve": "attack a recording of your own link, with no key",
    "attacks": "measure every attack against the link, in simulation",
    "simulate": "measure how often Bob accepts a sender, by Monte Carlo",
    "theory": "thresholds and detection probabilities, from closed forms",
    "plan": "the length and tag power that reach a detection probability",
    "figures": "redraw the results of the paper",
    "bench": "measure speed and delay on this machine, against baselines",
    "doctor": "find what is wrong with this installation",
    "setup-grc": "make GNU Radio Companion see a module that pip installed",
}
EXAMPLES = {
    "demo": "--snr 10",
    "keygen": "link.key",
    "ring": "add site.ring pump link.key",
    "ring add": "site.ring pump link.key",
    "ring list": "site.ring",
    "ring revoke": "site.ring pump",
    "alice": f"{_LINK} file:air.sigmf-data --payload notes.txt",
    "bob": f"{_LINK} hackrf --freq 915M --output copy.txt",
    "overlay": f"tag in.cf32 out.sigmf-data --rate 2M {_HOST}",
    "overlay tag": f"in.cf32 out.sigmf-data --rate 2M {_HOST} --payloads sent.txt",
    "overlay verify": f"out.sigmf-data {_HOST} --payloads decoded.txt",
    "report": "run.jsonl --output run",
    "eve": "air.sigmf-data --attack learn --radio file:forged.sigmf-data",
    "attacks": "--scheme sca --attack random replay",
    "simulate": "--scheme sca --snr 0 5 10 --trials 1e4",
    "theory": "--scheme tbcr --snr 0 5 10 --alice-snr 20",
    "plan": "--snr 0 --fading none --detection 0.99",
    "figures": "detection roc --quick",
    "bench": "bob-sparse --runs 3",
    "doctor": "--radio hackrf --freq 915M",
    "setup-grc": "--undo",
}
