id: tagpla_burst_builder
label: Burst Builder
category: '[tagpla]/Link Parts'
flags: [python]

parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: '2e6'
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: '500e3'
- id: gap_s
  label: Gap (s)
  dtype: real
  default: '0'
  hide: part
- id: untagged_port
  label: Untagged Port
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: min_snr_db
  label: Minimum SNR (dB)
  dtype: raw
  default: 'None'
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
  hide: ${ not untagged_port }

outputs:
- label: bursts
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= frame_length <= 32768 }
- ${ 1.35 * symbol_rate_hz <= sample_rate_hz <= 400 * symbol_rate_hz }
- ${ 1e2 <= symbol_rate_hz <= 1e9 }
- ${ 0 <= gap_s <= 10 }
- ${ min_snr_db is None or -20 <= min_snr_db <= 150 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.burst_builder(
        ${frame_length},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        gap_s=${gap_s},
        untagged_port=${untagged_port},
        min_snr_db=${min_snr_db},
    )

documentation: >-
  Puts each frame in a burst, with preamble, header, payload and pilots, and shapes the pulses.
  No sample exceeds full scale.


  Inputs

  - frame: the authentication section, as complex symbols.

  - record: from a framer or the TBCR Challenger.

  - untagged (optional): the same frame before its tag was added.


  Outputs

  - bursts: complex bursts, marked with tx_sob, packet_len and tx_eob. No samples flow between
  them.


  Parameters

  - Frame Length: 1 to 32768 symbols; 2L for SCA and L for TBCR.

  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.

  - Symbol Rate: symbols a second, the same at both ends.

  - Gap: silence after each burst, 0 to 10 seconds. Before a Soapy HackRF Sink, give it at least
  131072 samples' worth, or a lone burst stays in the driver.

  - Untagged Port: needed for a schedule above 1.

  - Minimum SNR: from -20 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by
  which it is found and its header read at that SNR. None sends no lead-in.

file_format: 1
