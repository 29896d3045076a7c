id: tagpla_challenge_responder
label: Challenge Responder
category: '[tagpla]/Authentication'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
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
- id: alice_snr_db
  label: SNR at Alice (dB)
  dtype: real
  default: '5'
  hide: ${ 'none' if profile == 'paper' else 'all' }
- id: nonce_port
  label: Nonce From
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Item number, Input port]
  hide: part

inputs:
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not nonce_port }

outputs:
- label: response
  domain: stream
  dtype: complex
  vlen: ${ length }

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }
- ${ -60 <= alice_snr_db <= 150 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.challenge_responder(
        ${key},
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        alice_snr_db=${alice_snr_db},
        nonce_port=${nonce_port},
    )
  callbacks:
  - set_tag_power(${tag_power})
  - set_alice_snr_db(${alice_snr_db})

documentation: >-
  Alice's side of tag-based challenge-response (TBCR). She forwards the challenge as she heard
  it, with her tag added, at unit mean power. Hardened sets the gain from the mean power of her
  last 256 frames, and holds any one frame to four times that mean.


  Inputs

  - challenge: received challenges of L complex symbols, not equalised.

  - nonce (optional): 32 bytes a frame, a big-endian 64-bit counter and then a digest or zeros.


  Outputs

  - response: the responses. A frame with NaN or infinity is answered with zeros.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear. May change while
  running.

  - SNR at Alice: of the challenge, -60 to 150 dB. Only Paper TBCR uses it, and both ends must
  agree. May change while running.

  - Nonce From: the frame's item number, which starts again with each run and so suits
  simulations only, or an input port.

file_format: 1
