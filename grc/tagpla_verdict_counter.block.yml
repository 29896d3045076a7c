# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_verdict_counter
label: Verdict Counter
category: '[tagpla]/Verdicts'
flags:
- python
parameters:
- id: source
  label: Count
  dtype: enum
  default: stream
  options:
  - stream
  - messages
  option_labels:
  - Decision stream
  - Verdict messages
- id: label
  label: Label
  dtype: string
  default: Bob
inputs:
- label: accepted
  domain: stream
  dtype: byte
  hide: ${ not (source == 'stream') }
- id: verdicts
  domain: message
  hide: ${ not (source == 'messages') }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.verdict_counter(
        source='${source}',
        label=${label},
    )
documentation: |-
  Counts verdicts. Its counts() method gives them at any time.

  Inputs
  - accepted: decisions, 1 for accepted and 0 for rejected.
  - verdicts: dictionaries with a verdict field.

  Parameters
  - Count: a stream of decisions, which is faster, or verdict messages.
  - Label: printed with the counts when the flowgraph stops. Empty prints nothing.
file_format: 1
