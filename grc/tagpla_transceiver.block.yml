# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_transceiver
label: Transceiver
category: '[tagpla]/Link'
flags:
- python
- throttle
- disable_bypass
parameters:
- id: radio
  label: Radio
  dtype: string
- id: end
  label: End
  dtype: enum
  default: bob
  options:
  - bob
  - alice
  option_labels:
  - Bob
  - Alice
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options:
  - sca
  - tbcr
  option_labels:
  - SCA (series cancellation)
  - TBCR (challenge-response)
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 2e6
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 500e3
- id: freq_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
- id: gain_db
  label: Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if gain_db is not None else 'part' }
- id: antenna
  label: Antenna
  dtype: string
  hide: part
- id: tx_gain_db
  label: TX Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if tx_gain_db is not None else 'part' }
- id: rx_gain_db
  label: RX Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if rx_gain_db is not None else 'part' }
- id: amplifier
  label: Amplifier
  dtype: bool
  default: 'False'
  hide: ${ 'none' if amplifier else 'part' }
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  hide: part
inputs:
- label: bursts
  domain: stream
  dtype: complex
  hide: ${ not (scheme == 'tbcr' or end == 'alice') }
outputs:
- label: samples
  domain: stream
  dtype: complex
  hide: ${ not (scheme == 'tbcr' or end == 'bob') }
asserts:
- '${ ''Radio is empty. Give hackrf, soapy:driver=NAME, uhd:ARGS, zmq: or file:PATH.'' and (''radio_is_empty'' not in dir()) }'
- ${ 'Set Sample Rate to a number from 1000 to 1e+10 Hz.' and (1000.0 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set Symbol Rate to a number from 100 to 1e+09 Hz.' and (100.0 <= symbol_rate_hz <= 1000000000.0) }
- ${ 'Set Sample Rate from 1.35 to 400 times the Symbol Rate.' and (1.35 <= sample_rate_hz / symbol_rate_hz <= 400) }
templates:
  imports: |-
    % if radio in ('', "''", '""'):
    radio_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.transceiver(
        ${radio},
        end='${end}',
        scheme='${scheme}',
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        freq_hz=${freq_hz},
        gain_db=${gain_db},
        antenna=${antenna},
        tx_gain_db=${tx_gain_db},
        rx_gain_db=${rx_gain_db},
        amplifier=${amplifier},
        bandwidth_hz=${bandwidth_hz},
    )
  callbacks:
  - set_freq_hz(${freq_hz})
  - set_gain_db(${gain_db})
  - set_tx_gain_db(${tx_gain_db})
  - set_rx_gain_db(${rx_gain_db})
documentation: |-
  Any radio that the commands can use. It takes turns on a half-duplex device, clips before an 8-bit driver can wrap, and sees that a lone burst leaves. At a sample rate of 2e6, a HackRF itself runs at 8e6 and the block resamples. On a HackRF, give TBCR Bob a time limit of 2.5 s or more.

  Inputs
  - bursts: from an Alice, TBCR Bob or a Burst Builder.

  Outputs
  - samples: the complex samples received.

  Parameters
  - Radio: hackrf, soapy:driver=NAME, uhd:ARGS, zmq: or file:PATH, as for the commands.
  - End: whose radio this is.
  - Scheme: SCA or TBCR.
  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.
  - Symbol Rate: symbols a second, the same at both ends.
  - Frequency: the centre, in Hz. Hardware does not open without it. It may change while running.
  - Gain: in dB, for both directions, divided among the stages as the driver sees fit. It may change while running.
  - Antenna: a port's name. Empty leaves the driver's.
  - TX Gain: in dB. With no gain given, the device's profile sets a low power. It may change while running.
  - RX Gain: in dB. With no gain given, the device's profile sets one. It may change while running.
  - Amplifier: whether a HackRF's RF amplifier supplies 14 dB of each gain.
  - Bandwidth: the analog filter, in Hz. None takes the narrowest that passes offsets to 300 kHz.
file_format: 1
