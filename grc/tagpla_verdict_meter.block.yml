# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_verdict_meter
label: Verdict Meter
category: '[tagpla]/Verdicts'
flags:
- python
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
  optional: true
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
- ${ 'Set History to a whole number from 2 to 8192 frames.' and (2 <= history <= 8192) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.verdict_meter(
        history=${history},
    )
    self.${id}.allow_open_outputs(self)
documentation: |-
  Turns verdicts into streams for the QT GUI Vector and Number Sinks.

  Inputs
  - verdicts: from a detector, a Bob or a Verdict Gate.

  Outputs
  - statistic (optional): those of the last frames tested, the newest last.
  - threshold (optional): what each had to exceed.
  - accepted (optional): how many of the last verdicts were accepted.
  - rejected (optional): how many of the last verdicts were rejected.
  - replayed (optional): how many of the last verdicts were replayed.
  - untagged (optional): how many of the last verdicts were untagged.
  - corrupt (optional): how many of the last verdicts were corrupt.
  - timeout (optional): how many of the last verdicts were timeout.

  Parameters
  - History: how many of the latest verdicts are counted, from 2 to 8192 frames.
file_format: 1
