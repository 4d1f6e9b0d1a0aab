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
