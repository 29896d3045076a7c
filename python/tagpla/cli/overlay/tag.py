"""`tagpla overlay tag`."""

import argparse
import contextlib
import logging
import time
from collections import deque
from pathlib import Path

from ...errors import Fault, InputError
from ...files import is_stream
from ...handover import WAIT_S
from ...keys.key_file import load_key
from ...overlay.hosts import HOSTS
from ...overlay.payload_file import PayloadFeed, PayloadLine
from ...overlay.settings import OverlaySettings
from ...overlay.tagging.tagger import Tagger
from ...overlay.tagging.tagging_stream import TaggingStream
from ...recordings import RecordingWriter, written_paths
from ...recordings.dataset import Breaks
from ...recordings.file_names import WAV_ENDINGS, format_from_name, has_ending
from ...recordings.timestamps import format_time
from ...recordings.writer import keeps_times, names_format
from ...stop_signals import on_stop_signal
from ...tally import Tally
from ..file_checks import check_writable, refuse_overwriting
from ..summary import summarize
from .arguments import NOTHING_ACCEPTED, settings_from
from .radios import path_in
from .sink import FileSink, RadioSink, Sink
from .source import Source
from .survey import ALL_TOO_SHORT, BurstList, no_burst, survey

_log = logging.getLogger(__name__)

#: Between two of OUT's captures. It is just enough for a reader to see the break.
_MIN_BREAK_S = 0.002
#: While a burst waits for its line, IN is read on, since one program may write both.
_MAX_HELD_SAMPLES = 1 << 23
_LONG_WAIT_S = 3.0
_POLL_S = 0.002


def _open_source(args: argparse.Namespace, files: contextlib.ExitStack) -> Source:
    """`--format` is for OUT alone where OUT's name says none, and IN's own does."""
    path, output = path_in(args.recording), path_in(args.output)
    is_audio = HOSTS[args.host].is_audio
    if args.format and path and output and not (is_audio or names_format(output)):
        with contextlib.suppress(InputError):
            return Source(args, files, None)
    return Source(args, files, args.format)


def _breaks(args: argparse.Namespace, source: Source) -> Breaks:
    """OUT's. Only with --time are IN's pauses kept, since they would use up future nonces."""
    breaks, before, before_s, skipped_s = [], 0, 0.0, 0.0
    for position, elapsed_s in source.breaks:
        pause_s = elapsed_s - before_s - (position - before) / source.rate_hz
        skipped_s += _MIN_BREAK_S if args.time_s is None else max(pause_s, _MIN_BREAK_S)
        breaks.append((position, position / source.rate_hz + skipped_s))
        before, before_s = position, elapsed_s
    return tuple(breaks)


def _settings(args: argparse.Namespace, source: Source, output: Path | None) -> OverlaySettings:
    has_captures = output and keeps_times(output) and not is_stream(output)
    breaks = _breaks(args, source) if has_captures else ()
    return settings_from(
        args,
        sample_rate_hz=source.rate_hz,
        offset_hz=source.offset_hz,
        breaks=breaks,
    )


def _choose_time(tagger: Tagger, sample_count: int) -> None:
    """A file starts now, or after the times that other runs have used. IN's own date is no use."""
    tagger.start_at_free_time(sample_count)
    assert tagger.settings.time_s is not None
    if (lead_s := tagger.settings.time_s - time.time()) > tagger.settings.tolerance_s / 2:
        _log.warning(
            "other runs have used the coming times under this key, so OUT starts %.0f s from now",
            lead_s,
        )


def _check_output(args: argparse.Namespace, source: Source, output: Path) -> None:
    written = [("OUT", each) for each in written_paths(output)]
    read = [("--key", Path(args.key)), *(("IN", each) for each in source.paths)]
    check_writable(written)
    refuse_overwriting(written, [*read, ("--payloads", Path(args.payloads or args.key))])


def _open_file(
    args: argparse.Namespace, source: Source, output: Path, settings: OverlaySettings
) -> RecordingWriter:
    if HOSTS[args.host].is_audio:
        form = source.sample_format if has_ending(output, *WAV_ENDINGS) else args.format
        return RecordingWriter(output, source.rate_hz, None, form, is_audio=True)
    # SigMF and WAV hold several formats. Between two files of one such kind, IN's goes on.
    is_alike = any(output.suffix == path.suffix for path in source.paths[:1])
    takes_flag = not names_format(output) or (is_alike and not format_from_name(output))
    form = args.format if takes_flag else None
    writer = RecordingWriter(output, source.rate_hz, source.freq_hz, form, settings.time_s)
    for position, elapsed_s in settings.breaks:
        assert settings.time_s is not None
        writer.begin_capture(position, settings.time_s + elapsed_s)
    return writer


class _Alice:
    """Brings samples and payloads to a tagger, and its output to a sink."""

    def __init__(
        self,
        stream: TaggingStream,
        source: Source,
        sink: Sink,
        payloads: PayloadFeed | None,
    ) -> None:
        self._stream, self._source, self._sink = stream, source, sink
        self._payloads, self._lines = payloads, deque[PayloadLine]()
        self._waiting_since_s: float | None = None
        self._tally = Tally()
        self.carriers = BurstList()

    def run(self) -> None:
        """Until IN ends, or `stop` is called."""
        for piece in self._source.pieces():
            if len(piece.samples):
                self._stream.feed(piece.samples)
            else:
                self._stream.idle(WAIT_S)
            if piece.is_last or piece.is_pause:
                self._stream.flush()
            self._pass_on()
            while self._stream.bursts and (piece.is_last or self._stream.held > _MAX_HELD_SAMPLES):
                self._pass_on(WAIT_S)
            if not self._stream.held:
                self._sink.flush()

    def stop(self) -> None:
        """A signal handler may call this."""
        self._source.stop()
        self._sink.stop()

    def _pass_on(self, wait_s: float = 0.0) -> None:
        stream = self._stream
        while stream.bursts and self._has_line(wait_s):
            burst = stream.bursts[0]
            self._sink.level = burst.level
            self._write()
            # The nonce is drawn as late as can be, so that it does not age in a queue.
            self._wait_for_room()
            stream.tag_next(self._lines.popleft().data if self._lines else None)
            self.carriers.add(burst.position, burst.sample_count)
            self._sink.write(stream.take(burst.sample_count + self._sink.step))
        self._write()

    def _write(self) -> None:
        while self._stream.ready:
            self._wait_for_room()
            self._sink.write(self._stream.take(self._sink.step))

    def _wait_for_room(self) -> None:
        while (self._stream.wait_s or not self._sink.has_room) and not self._source.is_stopped:
            time.sleep(_POLL_S)

    def _has_line(self, wait_s: float) -> bool:
        """Whether the next burst's line has come, or never will."""
        if self._payloads is None:
            return True
        if not self._lines:
            self._lines += self._payloads.take(wait_s)
        if self._lines or self._payloads.has_ended or self._source.is_stopped:
            self._waiting_since_s = None
            return True
        self._waiting_since_s = self._waiting_since_s or time.monotonic()
        if time.monotonic() > self._waiting_since_s + _LONG_WAIT_S:
            self._waiting_since_s = None
            self._tally.add("a burst is being held back until --payloads gives its line")
        return False


def _check_outcome(tagger: Tagger, carriers: BurstList, payloads: PayloadFeed | None) -> None:
    if not tagger.tagged + tagger.untagged:
        raise no_burst(tagger.settings)
    if not carriers.count:
        raise InputError(ALL_TOO_SHORT)
    if payloads:
        payloads.take()
        if (lines := payloads.good_lines + payloads.bad_lines) != carriers.count:
            raise carriers.mismatch(lines)
    if not tagger.tagged:
        raise InputError("no burst could be tagged. The warnings above say why.")


def _summary(tagger: Tagger, payloads: PayloadFeed | None) -> str:
    text = f"Tagged {tagger.tagged} of {tagger.tagged + tagger.untagged} bursts"
    if tagger.settings.time_s is not None:
        text += f", from --time {format_time(tagger.settings.time_s)}"
    if payloads and payloads.bad_lines:
        text += f"; {payloads.bad_lines} of the lines of --payloads unreadable"
    return f"{text}."


def run(args: argparse.Namespace, payloads: PayloadFeed | None, files: contextlib.ExitStack) -> int:
    """Run the command with `args` and the packets' `payloads`. `files` closes what it opens."""
    key, output = load_key(args.key), path_in(args.output)
    source = _open_source(args, files)
    tagger = files.enter_context(contextlib.closing(Tagger(key, _settings(args, source, output))))
    # All that can be refused is refused before OUT is opened.
    stream = TaggingStream(tagger)
    if output:
        _check_output(args, source, output)
    sample_count = 0 if source.is_live else survey(source, tagger, payloads)
    is_output_live = output is None or is_stream(output)
    if args.time_s is None and not is_output_live:
        _choose_time(tagger, sample_count)
    sink: Sink
    if output:
        writer = _open_file(args, source, output, tagger.settings)
        sink = FileSink(files.enter_context(contextlib.closing(writer)))
    else:
        sink = RadioSink(args, tagger.settings, files)
    alice = _Alice(stream, source, sink, payloads)
    # Half of a file is no result, so there Ctrl-C is an error.
    is_live = source.is_live or is_output_live or (payloads and payloads.is_live)
    with on_stop_signal(alice.stop) if is_live else contextlib.nullcontext():
        try:
            alice.run()
            sink.finish()
        except Fault:
            # Ctrl-C reaches the program that reads OUT too, which may go first.
            if not source.is_stopped:
                raise
    if not source.is_stopped:
        _check_outcome(tagger, alice.carriers, payloads)
    losses = source.radio.losses if source.radio else sink.losses
    summarize(_summary(tagger, payloads), losses)
    return NOTHING_ACCEPTED if args.strict and not tagger.tagged else 0
