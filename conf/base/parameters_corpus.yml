corpus:
  path: null             # Folder of recordings, or a list of them. null: the synthetic demo cohort.
  labels: null           # A label sheet or a list of them. null: those in the folder.
  layout: null           # null: detect it.
  columns: {}            # Sheet headers for file, label, patient, site, source, device, age, sex.
  encoding: null         # Of the sheet. null: detect it.
  patient_pattern: null  # Regular expression; its first group takes the patient from a file name.
  label_pattern: null    # Regular expression; its first group takes the label from a file's path.
  sample_rate: null      # Samples a second, for files that do not state their rate.
  channel: null          # The channel to read, counted from 1. Null: the one with the clearest heart.
  max_set_aside: 0.5     # Stop if more than this share of the recordings is unusable.

# A second corpus to test every model on. It takes the keys of `corpus` too.
external:
  path: null   # Its folder. null: no such test.
  target: null  # Which of its labels to compare with. null: the main one.
  mapping: {}  # Its label: our class, or drop.
