id: tagpla_transceiver
label: Transceiver
category: '[tagpla]/Link'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: string
- id: end
  label: End
  dtype: enum
  default: bob
  options: [bob, alice]
  option_labels: [Bob, Alice]
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options: [sca, tbcr]
  option_labels: [SCA (series cancellation), TBCR (challenge-response)]
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: '2e6'
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: '500e3'
- id: freq_hz
  label: Frequency (Hz)
  dtype: raw
  default: 'None'
- id: gain_db
  label: Gain (dB)
  dtype: raw
  default: 'None'
- id: antenna
  label: Antenna
  dtype: string
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  hide: ${ scheme == 'sca' and end == 'bob' }

outputs:
- label: out
  domain: stream
  dtype: complex
  hide: ${ scheme == 'sca' and end == 'alice' }

asserts:
- ${ len(radio) > 0 }
- ${ 1.35 * symbol_rate_hz <= sample_rate_hz <= 400 * symbol_rate_hz }
- ${ 1e2 <= symbol_rate_hz <= 1e9 }

templates:
  imports: from gnuradio import tagpla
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
    )

documentation: |-
  Any radio that the commands can use. It takes turns on a half-duplex device, clips before an
  8-bit driver can wrap, and sees that a lone burst leaves. On a HackRF, give TBCR Bob a time
  limit of 2.5 s or more.

  Inputs
    in: bursts from an Alice or from TBCR Bob.

  Outputs
    out: the complex samples received.

  Parameters
    Radio: hackrf, soapy:driver=NAME, uhd:ARGS, zmq: or file:PATH, as for the commands.
    End: whose radio this is.
    Scheme: SCA or TBCR.
    Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.
    Symbol Rate: symbols a second, the same at both ends.
    Frequency: the centre, in Hz. Hardware does not open without it.
    Gain: in dB, for both directions. None leaves the driver's.
    Antenna: a port's name. Empty leaves the driver's.

file_format: 1
