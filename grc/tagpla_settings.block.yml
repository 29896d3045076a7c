# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_settings
label: Tagpla Settings
category: '[tagpla]/Authentication'
flags:
- python
- show_id
- not_dsp
- disable_bypass
parameters:
- id: key
  label: Key File
  dtype: file_open
- id: profile
  label: Profile
  dtype: string
  default: hardened
  options:
  - hardened
  - paper
  option_labels:
  - Hardened
  - Paper (unsafe)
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
  default: None
  options:
  - None
  - 1e-3
  option_labels:
  - 1e-6 (Paper 1e-2)
  - 1e-3
value: ${ tagpla.settings(key, profile, length, tag_power, false_accept) }
asserts:
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Profile to one of hardened, paper.' and (profile in ('hardened', 'paper')) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set False-Accept Probability to a number from 1e-15 to 0.49, or to None.' and (false_accept is None or 1e-15 <= false_accept <= 0.49) }
templates:
  imports: |-
    % if key in ('', "''", '""'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  var_make: self.${id} = ${id} = tagpla.settings(${key}, ${profile}, ${length}, ${tag_power}, ${false_accept})
  callbacks:
  - self.set_${id}(tagpla.settings(${key}, ${profile}, ${length}, ${tag_power}, ${false_accept}))
documentation: |-
  Holds once what Alice and Bob must agree on. Give its ID to each block as its Settings. With the ID `shared`, a block that asks for a length can be given shared.length (L), shared.series_length (2L), or either with the Sync Inserter's head: shared.marked_length and shared.marked_series_length. An equaliser can train on shared.sync_word('bpsk') or shared.sync_word('qpsk'). The tag power and the false-accept probability may follow sliders.

  Parameters
  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear.
  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for Hardened and 1e-2 for Paper.
file_format: 1
