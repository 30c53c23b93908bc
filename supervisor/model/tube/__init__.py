"""The balances of a tubular reactor. Only a file with a tube imports them."""
