"""What each question's answer says, in words, and the templates of its page."""
