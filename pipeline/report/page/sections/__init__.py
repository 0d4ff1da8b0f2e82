"""A module for each topic. `section` builds its part of the page, and `answer` its box in the summary at the top."""
