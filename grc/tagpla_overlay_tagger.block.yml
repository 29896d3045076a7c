# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_overlay_tagger
label: Overlay Tagger
category: '[tagpla]/Your Own Modem'
flags:
- python
parameters:
- id: key
  label: Key File
  dtype: file_open
- id: host
  label: Host
  dtype: enum
  default: ofdm
  options:
  - ofdm
  - fsk
  - psk
  - afsk
  - lora
  option_labels:
  - OFDM
  - FSK or GMSK
  - PSK
  - AFSK audio
  - LoRa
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
  hide: ${ 'none' if host in ('fsk', 'psk', 'afsk') else 'all' }
- id: tag_on
  label: Tag On
  dtype: enum
  default: amplitude
  options:
  - amplitude
  - phase
  option_labels:
  - Amplitude
  - Phase
  hide: ${ 'none' if host == 'fsk' else 'all' }
- id: framing
  label: Framing
  dtype: enum
  default: None
  options:
  - None
  - hdlc
  option_labels:
  - None
  - HDLC (AX.25, AIS)
  hide: ${ 'none' if host in ('fsk', 'afsk') else 'all' }
- id: roll_off
  label: Roll-Off
  dtype: real
  default: '0.35'
  hide: ${ 'none' if host == 'psk' else 'all' }
- id: tones_hz
  label: Tones (Hz)
  dtype: real_vector
  default: (1200, 2200)
  hide: ${ 'none' if host == 'afsk' else 'all' }
- id: spreading_factor
  label: Spreading Factor
  dtype: int
  default: '7'
  hide: ${ 'none' if host == 'lora' else 'all' }
- id: covers
  label: Authenticates
  dtype: enum
  default: payload
  options:
  - payload
  - sender
  option_labels:
  - Sender and payload
  - Sender only
- id: time_s
  label: Start Time (s)
  dtype: raw
  default: None
  hide: part
- id: offset_hz
  label: Channel Offset (Hz)
  dtype: raw
  default: None
  hide: part
- id: bandwidth_hz
  label: Channel Width (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if host == 'lora' else 'part' }
- id: tag_power
  label: Tag Power
  dtype: raw
  default: None
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  hide: ${ 'none' if host not in ('afsk', 'lora') else 'all' }
inputs:
- label: samples
  domain: stream
  dtype: ${ 'float' if host == 'afsk' else 'complex' }
- id: payloads
  domain: message
  optional: true
outputs:
- label: tagged
  domain: stream
  dtype: ${ 'float' if host == 'afsk' else 'complex' }
asserts:
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Sample Rate to a number from 1 to 1e+10 Hz.' and (1 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set FFT Length to a whole number from 8 to 65536 samples.' and (8 <= fft_length <= 65536) }
- ${ 'Set Prefix Length to a whole number from 4 to 65536 samples.' and (4 <= prefix_length <= 65536) }
- ${ 'Set Roll-Off to a number from 0.1 to 1.' and (0.1 <= roll_off <= 1) }
- ${ 'Set Spreading Factor to a whole number from 7 to 12.' and (7 <= spreading_factor <= 12) }
- ${ 'Set Start Time to a number from 0 to 1e+10 Unix seconds, or to None.' and (time_s is None or 0 <= time_s <= 10000000000.0) }
- ${ 'Set Channel Offset to a number from -5e+09 to 5e+09 Hz, or to None.' and (offset_hz is None or -5000000000.0 <= offset_hz <= 5000000000.0) }
- ${ 'Set Channel Width to a number from 0.001 to 1e+10 Hz, or to None.' and (bandwidth_hz is None or 0.001 <= bandwidth_hz <= 10000000000.0) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.5, or to None.' and (tag_power is None or 1e-06 <= tag_power <= 0.5) }
- ${ 'Set Prefix Length to no more than FFT Length.' and (prefix_length <= fft_length) }
- ${ 'Set Tones to two frequencies, such as 1200, 2200.' and (len(tones_hz) == 2) }
- ${ 'Set Symbol Rate to that of the tones, such as 1200.' and (host != 'afsk' or symbol_rate_hz <= 2 * min(tones_hz)) }
- ${ 'Set Channel Width to the bandwidth of LoRa, such as 125e3.' and (host != 'lora' or bandwidth_hz is not None) }
templates:
  imports: |-
    % if key in ('', "''", '""'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.overlay_tagger(
        ${key},
        host='${host}',
        sample_rate_hz=${sample_rate_hz},
        fft_length=${fft_length},
        prefix_length=${prefix_length},
        symbol_rate_hz=${symbol_rate_hz},
        tag_on='${tag_on}',
        framing=${'None' if framing == 'None' else repr(str(framing))},
        roll_off=${roll_off},
        tones_hz=(${tones_hz}),
        spreading_factor=${spreading_factor},
        covers='${covers}',
        time_s=${time_s},
        offset_hz=${offset_hz},
        bandwidth_hz=${bandwidth_hz},
        tag_power=${tag_power},
        length_tag=${length_tag},
    )
  callbacks:
  - set_tag_power(${tag_power})
documentation: |-
  Hides a keyed tag in each burst of your own modem. Put it after the modulator, and leave 2 dB below full scale. The frame format and the airtime stay as they are. With no Start Time, bursts leave no faster than the Sample Rate allows, so give the true one.

  Inputs
  - samples: the modulator's output, which for AFSK is audio.
  - payloads (optional): one PDU for each burst, in order, with the bytes that the receiver will decode. A `packet_id` in its metadata and in a stream tag on its burst pairs the two for certain.

  Outputs
  - tagged: the same samples and stream tags, with the tag added.

  Parameters
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - Host: the modem's waveform. FSK also serves MSK, GMSK and GFSK. AFSK is audio, as in APRS.
  - Sample Rate: the rate of this stream.
  - FFT Length: for OFDM, in samples of this stream.
  - Prefix Length: for OFDM, in samples of this stream.
  - Symbol Rate: for FSK, PSK and AFSK. APRS has 1200.
  - Tag On: for FSK. A tag on the phase passes a saturated amplifier, and needs binary FSK.
  - Framing: for FSK and AFSK, the same at both ends. With HDLC, each AX.25 or AIS frame is read from the signal itself, so no PDUs are needed.
  - Roll-Off: of PSK's root-raised-cosine pulse, from 0.1 to 1.
  - Tones: for AFSK, mark and space.
  - Spreading Factor: for LoRa, from 7 to 12.
  - Authenticates: the payload too, which needs its PDUs, or the sender only.
  - Start Time: the Unix time of the first sample, for recordings and simulations. None reads the computer's clock.
  - Channel Offset: how far the channel lies above the centre of this stream. None is for a stream that is tuned to the channel.
  - Channel Width: the width of the channel. None takes what the host's options imply. LoRa needs its bandwidth here.
  - Tag Power: from 1e-06 to 0.5, linear, relative to the signal; for OFDM, to its prefixes. On the phase, it is in square radians. None makes it follow each burst's length. It may change while running.
  - Length Tag: the stream tag that gives each burst's length in samples. If it is empty, bursts are found by the silence between them. AFSK and LoRa do not use it.
file_format: 1
