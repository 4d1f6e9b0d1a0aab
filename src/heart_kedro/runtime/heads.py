"""The columns of a shipped network's output, which has a row for each frame."""

# The network halves the frame rate three times.
STRIDE = 8
# The most that it is given at once, as in training.
WINDOW_FRAMES = 224
PARTS_OF_SYSTOLE = ("early", "mid", "late", "holo")

# Answers about a whole window: the first two are plain means, and the rest follow ATTENTION.
HEART, UNKNOWN, MURMUR, SYSTOLIC, DIASTOLIC, LOUD = range(6)
PART = slice(6, 10)
ANSWER_NAMES = ["heart", "unknown", "murmur", "systolic", "diastolic", "loud", *PARTS_OF_SYSTOLE]
ANSWERS = len(ANSWER_NAMES)
# About the frame itself: its weight, whether a murmur sounds in it, and S1 to diastole.
ATTENTION, SOUNDING = 10, 11
STATES = slice(12, 16)
# Whether a voice sounds in the frame, and whether the heart is absent or drowned out there.
VOICE, DROWNED = 16, 17
OUTPUTS = 18
