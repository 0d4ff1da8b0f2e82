"""One module a topic. `section` gives its part of the page, and `answer` its part of the first screen."""
