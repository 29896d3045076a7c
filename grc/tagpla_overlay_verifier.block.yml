# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_overlay_verifier
label: Overlay Verifier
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
- id: false_accept
  label: False-Accept Probability
  dtype: real
  default: 1e-6
- id: tolerance_s
  label: Clock Tolerance (s)
  dtype: real
  default: '2'
  hide: part
- id: patience_s
  label: Patience (s)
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
  dtype: ${ 'float' if host == 'afsk' else 'complex' }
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
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Sample Rate to a number from 1 to 1e+10 Hz.' and (1 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set FFT Length to a whole number from 8 to 65536 samples.' and (8 <= fft_length <= 65536) }
- ${ 'Set Prefix Length to a whole number from 4 to 65536 samples.' and (4 <= prefix_length <= 65536) }
- ${ 'Set Roll-Off to a number from 0.1 to 1.' and (0.1 <= roll_off <= 1) }
- ${ 'Set Spreading Factor to a whole number from 7 to 12.' and (7 <= spreading_factor <= 12) }
- ${ 'Set Start Time to a number from 0 to 1e+10 Unix seconds, or to None.' and (time_s is None or 0 <= time_s <= 10000000000.0) }
- ${ 'Set Channel Offset to a number from -5e+09 to 5e+09 Hz, or to None.' and (offset_hz is None or -5000000000.0 <= offset_hz <= 5000000000.0) }
- ${ 'Set Channel Width to a number from 0.001 to 1e+10 Hz, or to None.' and (bandwidth_hz is None or 0.001 <= bandwidth_hz <= 10000000000.0) }
- ${ 'Set False-Accept Probability to a number from 1e-15 to 0.49.' and (1e-15 <= false_accept <= 0.49) }
- ${ 'Set Clock Tolerance to a number from 0.001 to 60 seconds.' and (0.001 <= tolerance_s <= 60) }
- ${ 'Set Patience to a number from 0 to 600 seconds.' and (0 <= patience_s <= 600) }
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
    tagpla.overlay_verifier(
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
        false_accept=${false_accept},
        tolerance_s=${tolerance_s},
        patience_s=${patience_s},
        state=${state},
    )
  callbacks:
  - set_false_accept(${false_accept})
documentation: |-
  Tests each burst of your own modem for the Overlay Tagger's tag. Put it beside your receiver, on the same samples.

  Inputs
  - samples: the radio's, or for AFSK its audio, at any level.
  - decoded (optional): your receiver's PDUs, each of which may name its sender under `claimed_sender`. They are not needed with a Framing, or to verify the sender only.

  Outputs
  - verdicts (optional): a dictionary for each burst.
  - payloads (optional): only those PDUs that are authentic and fresh.

  Parameters
  - Key File: the path of a key, or of a ring. A ring of over 256 keys needs each PDU to name its sender.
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
  - False-Accept Probability: for one burst, from 1e-15 to 0.49. It may change while running.
  - Clock Tolerance: how far the two clocks may differ, with the delay between the blocks, from 0.001 to 60 seconds.
  - Patience: how long a burst waits for your receiver to decode its payload, from 0 to 600 seconds.
  - State File: keeps what must outlast a restart. Empty means in your state folder. :memory: keeps nothing, for simulations and recordings.
file_format: 1
