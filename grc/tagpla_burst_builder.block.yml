# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_burst_builder
label: Burst Builder
category: '[tagpla]/Link Parts'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 2e6
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 500e3
- id: gap_s
  label: Gap (s)
  dtype: real
  default: '0'
  hide: part
- id: min_snr_db
  label: Minimum SNR (dB)
  dtype: raw
  default: None
  hide: part
- id: untagged_port
  label: Untagged Port
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
inputs:
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: record
  domain: stream
  dtype: byte
  vlen: 4096
- label: untagged
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
  hide: ${ not (untagged_port) }
outputs:
- label: bursts
  domain: stream
  dtype: complex
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
- ${ 'Set Sample Rate to a number from 1000 to 1e+10 Hz.' and (1000.0 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set Symbol Rate to a number from 100 to 1e+09 Hz.' and (100.0 <= symbol_rate_hz <= 1000000000.0) }
- ${ 'Set Gap to a number from 0 to 10 seconds.' and (0 <= gap_s <= 10) }
- ${ 'Set Minimum SNR to a number from -20 to 150 dB, or to None.' and (min_snr_db is None or -20 <= min_snr_db <= 150) }
- ${ 'Set Sample Rate from 1.35 to 400 times the Symbol Rate.' and (1.35 <= sample_rate_hz / symbol_rate_hz <= 400) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.burst_builder(
        ${frame_length},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        gap_s=${gap_s},
        min_snr_db=${min_snr_db},
        untagged_port=${untagged_port},
    )
  callbacks:
  - set_gap_s(${gap_s})
documentation: |-
  Puts each frame in a burst, with preamble, header, payload and pilots, and shapes the pulses. No sample exceeds full scale.

  Inputs
  - frame: the authentication section.
  - record: from a framer or the TBCR Challenger.
  - untagged: only with Untagged Port: the same frame before its tag was added.

  Outputs
  - bursts: bursts, marked with tx_sob, packet_len and tx_eob. No samples flow between them.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.
  - Symbol Rate: symbols a second, the same at both ends.
  - Gap: silence after each burst, from 0 to 10 seconds. Before a Soapy HackRF Sink, give it at least 131072 samples' worth, or a lone burst stays in the driver. It may change while running.
  - Minimum SNR: from -20 to 150 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by which it is found and its header read at that SNR. None sends no lead-in.
  - Untagged Port: needed for a schedule above 1.
file_format: 1
