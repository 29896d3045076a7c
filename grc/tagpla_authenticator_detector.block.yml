id: tagpla_authenticator_detector
label: Authenticator Detector
category: '[tagpla]/Authentication'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options: [sca, tbcr, sup]
  option_labels: [SCA (series cancellation), TBCR (challenge-response), SUP (baseline)]
- id: profile
  label: Profile
  dtype: enum
  default: hardened
  options: [hardened, paper]
  option_labels: [Hardened, Paper (unsafe)]
- id: length
  label: Length L
  dtype: int
  default: '64'
- id: tag_power
  label: Tag Power
  dtype: real
  default: '0.1'
- id: false_accept
  label: False-Accept Probability
  dtype: raw
  default: 'None'
  options: ['None', '1e-3']
  option_labels: ['1e-6 (Paper 1e-2)', '1e-3']
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
  hide: ${ 'none' if profile == 'paper' else 'all' }
- id: alice_snr_db
  label: SNR at Alice (dB)
  dtype: real
  default: '5'
  hide: ${ 'none' if scheme == 'tbcr' and profile == 'paper' else 'all' }
- id: nonce_port
  label: Nonce From
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Item number, Input port]
  hide: part

inputs:
# A saved flowgraph connects by position, so two ports carry one thing or another.
- label: received
  domain: stream
  dtype: complex
  vlen: ${ length }
- label: challenge|nonce
  domain: stream
  dtype: ${ 'byte' if scheme == 'sca' else 'complex' }
  vlen: ${ 32 if scheme == 'sca' else length }
  hide: ${ scheme == 'sca' and not nonce_port }
- label: gain|nonce
  domain: stream
  dtype: ${ 'complex' if scheme == 'tbcr' and profile == 'paper' else 'byte' }
  vlen: ${ 1 if scheme == 'tbcr' and profile == 'paper' else 32 }
  hide: ${ scheme == 'sca' or not (nonce_port or scheme == 'tbcr' and profile == 'paper') }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not (nonce_port and scheme == 'tbcr' and profile == 'paper') }

outputs:
- label: accepted
  domain: stream
  dtype: byte
  optional: true
- label: statistic
  domain: stream
  dtype: float
  optional: true
- id: verdicts
  domain: message
  optional: true

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }
- ${ false_accept is None or 1e-15 <= false_accept <= 0.49 }
- ${ -60 <= snr_db <= 150 }
- ${ -60 <= alice_snr_db <= 150 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.authenticator_detector(
        ${key},
        scheme='${scheme}',
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        false_accept=${false_accept},
        snr_db=${snr_db},
        alice_snr_db=${alice_snr_db},
        nonce_port=${nonce_port},
    )
  callbacks:
  - set_tag_power(${tag_power})
  - set_false_accept(${false_accept})
  - set_snr_db(${snr_db})
  - set_alice_snr_db(${alice_snr_db})

documentation: >-
  Bob's test for the tag. Hardened measures the angle between residual and tag, which bounds
  false accepts whatever a forger sends. Paper compares a correlation with a fixed threshold. A
  frame with NaN or infinity is rejected.


  Inputs

  - received: L complex symbols. For SCA, the SSC Folder's tag estimate; for TBCR and SUP, the
  equalised frame.

  - challenge|nonce: for TBCR, the challenge that was sent. For SUP, the decoded message,
  encoded and modulated again. For SCA, the nonce.

  - gain|nonce: for Paper TBCR, the channel estimate. Otherwise the nonce.

  - nonce: the last input shown, if the nonce comes from a port.


  Outputs

  - accepted (optional): 1 or 0 for each frame.

  - statistic (optional): Student's t for Hardened, the paper's delta for Paper. To use it,
  connect accepted too.

  - verdicts (optional): a dictionary for each frame, with verdict, p_value, statistic and
  counter.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Scheme: SCA, TBCR, or SUP, the baseline whose tag depends on the signs of the message.

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear. May change while
  running.

  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for
  Hardened and 1e-2 for Paper. May change while running.

  - SNR: mean received symbol energy over complex noise variance, -60 to 150 dB. Only Paper uses
  it. May change while running.

  - SNR at Alice: of the challenge, -60 to 150 dB. Only Paper TBCR uses it, and both ends must
  agree. May change while running.

  - Nonce From: the frame's item number, which starts again with each run and so suits
  simulations only, or an input port.

file_format: 1
