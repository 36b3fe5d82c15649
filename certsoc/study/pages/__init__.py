"""What `certsoc report` draws: page.py lays out the page, and the others make its figures with matplotlib."""
