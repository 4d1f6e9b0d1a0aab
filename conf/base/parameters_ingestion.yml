corpus:
  path: null             # Folder of recordings. null: the synthetic demo cohort.
  labels: null           # Label sheet, if it is not found in the folder.
  layout: null           # null: detect it.
  columns: {}            # Sheet headers for file, label, patient, site, source, device, age, sex.
  encoding: null         # Of the sheet. null: detect it.
  patient_pattern: null  # Regular expression; its first group takes the patient from a file name.
  max_set_aside: 0.5     # Stop if more than this share of the recordings is unusable.

target: null  # Which label to learn. null: the corpus's main label.

classes:
  merge: {}  # New name: [old names].
  drop: []
  binary: false  # Reduce more than two classes to normal and abnormal.
  normal: [normal, N, healthy, control, absent]
  undecided: [unknown]  # Left out when reducing to two classes.

demo:
  patients: 120
  recordings: 3  # For each patient.
  seconds: 8
  seed: 0

# A second corpus to test the final model on. It takes the keys of `corpus` too.
external:
  path: null
  target: null
  mapping: {}  # Its label: our class, or drop.
