def section_of(message):
    """The section of the study file that a problem opens with."""
    return message.places[0] if message.places else message.fields["section"]
