# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_challenge_matcher
label: Challenge Matcher
category: '[tagpla]/Framing'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '64'
- id: time_limit_s
  label: Time Limit (s)
  dtype: raw
  default: None
  hide: ${ 'none' if time_limit_s is not None else 'part' }
inputs:
- label: response
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: its nonce
  domain: stream
  dtype: byte
  vlen: 32
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: sent nonce
  domain: stream
  dtype: byte
  vlen: 32
outputs:
- label: response
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  optional: true
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
- ${ 'Set Time Limit to a number from 0.001 to 3600 seconds, or to None.' and (time_limit_s is None or 0.001 <= time_limit_s <= 3600) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.challenge_matcher(
        ${frame_length},
        time_limit_s=${time_limit_s},
    )
    self.${id}.allow_open_outputs(self)
  callbacks:
  - set_time_limit_s(${time_limit_s})
documentation: |-
  Pairs TBCR's responses with their challenges by nonce, so that a lost frame costs only itself. Each challenge is answered once. It reports the challenges that went unanswered and the responses that matched none.

  Inputs
  - response: L symbols, from Bob's Frame Aligner.
  - its nonce: the one that the response claims.
  - sent: each challenge, as Bob sends it.
  - sent nonce: from a Nonce Source with random counters.

  Outputs
  - response: for the Authenticator Detector.
  - challenge: the one that it answers.
  - nonce (optional): that of both.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - Time Limit: how long a challenge stays open, from 0.001 to 3600 seconds. With None, it stays until 128 MiB of newer ones are open. Set a limit on the air. It may change while running.
file_format: 1
