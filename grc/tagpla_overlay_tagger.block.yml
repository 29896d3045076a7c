id: tagpla_overlay_tagger
label: Overlay Tagger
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
- id: tag_power
  label: Tag Power
  dtype: raw
  default: None
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string

inputs:
- label: samples
  domain: stream
  dtype: complex
- id: payloads
  domain: message
  optional: true

outputs:
- label: tagged
  domain: stream
  dtype: complex

asserts:
- ${ len(key) > 0 }
- ${ 1 <= sample_rate_hz <= 1e10 }
- ${ 4 <= prefix_length <= fft_length <= 65536 }
- ${ 0.1 <= roll_off <= 1 }
- ${ tag_power is None or 1e-6 <= tag_power <= 0.5 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.overlay_tagger(
        ${key},
        host='${host}',
        sample_rate_hz=${sample_rate_hz},
        fft_length=${fft_length},
        prefix_length=${prefix_length},
        symbol_rate_hz=${symbol_rate_hz},
        roll_off=${roll_off},
        covers='${covers}',
        time_s=${time_s},
        tag_power=${tag_power},
        length_tag=${length_tag},
    )

documentation: >-
  Hides a keyed tag in each burst of your own modem. Put it after the modulator, and leave 2 dB
  below full scale. The frame format, the airtime and your receivers stay as they are.


  Inputs

  - samples: the modulator's output.

  - payloads: one PDU for each burst, in order, with the bytes that the receiver will decode.


  Outputs

  - tagged: the same samples and stream tags, with the tag added.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Host: the modem's waveform. FSK also serves MSK, GMSK and GFSK.

  - Sample Rate: the rate of this stream.

  - FFT Length: for OFDM, in samples of this stream.

  - Prefix Length: for OFDM, in samples of this stream.

  - Symbol Rate: for FSK and PSK.

  - Roll-Off: of PSK's root-raised-cosine pulse, from 0.1 to 1.

  - Authenticates: the payload too, which needs its PDUs, or the sender only.

  - Start Time: the Unix time of the first sample, for recordings and simulations. None reads
  the computer's clock.

  - Tag Power: linear, relative to the signal; for OFDM, to its prefixes. None makes it follow
  each burst's length.

  - Length Tag: the stream tag that gives each burst's length in samples. If it is empty, bursts
  are found by the silence between them.

file_format: 1
