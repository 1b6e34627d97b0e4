"""What the study raises."""


class StudyError(Exception):
    """A fault that an author or a reviewer can mend. The message says where and how."""
