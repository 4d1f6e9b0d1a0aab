target: null  # Which label, or which column of numbers, to learn. null: the corpus's main label.

classes:
  merge: {}  # New name: [old names].
  drop: []  # Labels to leave out.
  binary: false  # Reduce more than two classes to normal and abnormal.
  normal: [normal, N, healthy, control, absent]  # The names of the healthy class.
  undecided: [unknown]  # Left out when reducing to two classes.
  order: []      # The classes from least to most, for grades.
  numeric: null  # true: the target is a number. false: its numbers are classes. null: tell by them.
  bins: 6        # A number is learned as this many ranges, each with as many training patients.

demo:
  patients: 120  # In the synthetic demo cohort.
  recordings: 3  # For each patient.
  seconds: 8  # Of each recording.
  seed: 0  # Another gives other patients.
