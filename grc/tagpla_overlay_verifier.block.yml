id: tagpla_overlay_verifier
label: Overlay Verifier
category: '[tagpla]/Your Own Modem'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: host
  label: Host
  dtype: enum
  default: ofdm
  options: [ofdm, fsk, psk]
  option_labels: [OFDM, FSK or GMSK, PSK]
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 1e6
- id: fft_length
  label: FFT Length
  dtype: int
  default: '64'
  hide: ${ 'none' if host == 'ofdm' else 'all' }
- id: prefix_length
  label: Prefix Length
  dtype: int
  default: '16'
  hide: ${ 'none' if host == 'ofdm' else 'all' }
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 250e3
  hide: ${ 'none' if host != 'ofdm' else 'all' }
- id: roll_off
  label: Roll-Off
  dtype: real
  default: '0.35'
  hide: ${ 'none' if host == 'psk' else 'all' }
- id: covers
  label: Authenticates
  dtype: enum
  default: payload
  options: [payload, sender]
  option_labels: [Sender and payload, Sender only]
- id: time_s
  label: Start Time (s)
  dtype: raw
  default: None
  hide: part
- id: false_accept
  label: False-Accept Probability
  dtype: real
  default: 1e-6
- id: tolerance_s
  label: Clock Tolerance (s)
  dtype: real
  default: '2'
  hide: part
- id: state
  label: State File
  dtype: file_save
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
- id: decoded
  domain: message
  optional: true

outputs:
- id: verdicts
  domain: message
  optional: true
- id: payloads
  domain: message
  optional: true

asserts:
- ${ len(key) > 0 }
- ${ 1 <= sample_rate_hz <= 1e10 }
- ${ 4 <= prefix_length <= fft_length <= 65536 }
- ${ 0.1 <= roll_off <= 1 }
- ${ 1e-15 <= false_accept <= 0.49 }
- ${ 0.001 <= tolerance_s <= 60 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.overlay_verifier(
        ${key},
        host='${host}',
        sample_rate_hz=${sample_rate_hz},
        fft_length=${fft_length},
        prefix_length=${prefix_length},
        symbol_rate_hz=${symbol_rate_hz},
        roll_off=${roll_off},
        covers='${covers}',
        time_s=${time_s},
        false_accept=${false_accept},
        tolerance_s=${tolerance_s},
        state=${state},
    )

documentation: >-
  Tests each burst of your own modem for the Overlay Tagger's tag. Put it beside your receiver,
  on the same samples.


  Inputs

  - samples: the radio's, at any level and carrier offset.

  - decoded: your receiver's PDUs. They are not needed to verify the sender only.


  Outputs

  - verdicts: a dictionary for each burst.

  - payloads: only those PDUs that are authentic and fresh.


  Parameters

  - Key File: the path of a key, or of a ring of up to 256 keys.

  - Host: the modem's waveform. FSK also serves MSK, GMSK and GFSK.

  - Sample Rate: the rate of this stream.

  - FFT Length: for OFDM, in samples of this stream.

  - Prefix Length: for OFDM, in samples of this stream.

  - Symbol Rate: for FSK and PSK.

  - Roll-Off: of PSK's root-raised-cosine pulse, from 0.1 to 1.

  - Authenticates: the payload too, which needs its PDUs, or the sender only.

  - Start Time: the Unix time of the first sample, for recordings and simulations. None reads
  the computer's clock.

  - False-Accept Probability: for one burst, from 1e-15 to 0.49.

  - Clock Tolerance: how far the two clocks may differ, with the delay between the blocks, up to
  60 s.

  - State File: keeps what must outlast a restart. Empty means in your state folder, and
  :memory: keeps nothing.

file_format: 1
