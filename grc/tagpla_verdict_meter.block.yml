id: tagpla_verdict_meter
label: Verdict Meter
category: '[tagpla]/Verdicts'
flags: [python]

parameters:
- id: history
  label: History
  dtype: int
  default: '100'

inputs:
- id: verdicts
  domain: message

outputs:
- label: statistic
  domain: stream
  dtype: float
  vlen: ${ history }
- label: threshold
  domain: stream
  dtype: float
  vlen: ${ history }
  optional: true
- label: accepted
  domain: stream
  dtype: float
  optional: true
- label: rejected
  domain: stream
  dtype: float
  optional: true
- label: replayed
  domain: stream
  dtype: float
  optional: true
- label: untagged
  domain: stream
  dtype: float
  optional: true
- label: corrupt
  domain: stream
  dtype: float
  optional: true
- label: timeout
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ 2 <= history <= 8192 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.verdict_meter(
        history=${history},
    )

documentation: >-
  Turns verdicts into streams for the QT GUI Vector and Number Sinks. Connect the outputs from
  the top, with none left out between.


  Inputs

  - verdicts: from a Bob or a Verdict Gate.


  Outputs

  - statistic, threshold: those of the last frames tested, the newest last.

  - accepted and the rest: how many of the last verdicts were of that kind.


  Parameters

  - History: how many verdicts are shown and counted, 2 to 8192.

file_format: 1
