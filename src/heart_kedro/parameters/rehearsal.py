"""The parameters of a rehearsal: the experiment's own, with every repetition cut short."""

from heart_kedro.parameters.experiment import Parameters

# As ``features.weights``: ImageNet's, or else a random start.
IF_PRESENT = "imagenet_if_present"


def for_rehearsal(full: Parameters) -> Parameters:
    """Sizes that decide time and memory, such as a batch's or an image's, stay as they are."""
    values, steps = full.model_dump(), 30
    if full.training.fine_tune or full.training.fine_tune_blocks:
        steps = 6 if full.training.fine_tune_blocks else 2
    # The first epoch pays for tracing, so the second is the one that is timed.
    values["training"] |= {"epochs": 2, "model_epochs": {}}
    values["training"] |= {"min_epoch_steps": steps, "max_epoch_steps": steps}
    values["evaluation"] |= {"folds": 2, "bootstrap": 20, "learning_curve": []}
    values["evaluation"]["published"]["repeats"] = 1
    values["external"]["path"] = None
    if full.features.weights == "imagenet":
        values["features"]["weights"] = IF_PRESENT
    return Parameters.model_validate(values)
