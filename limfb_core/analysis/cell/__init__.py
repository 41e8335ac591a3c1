"""Which CSI scheme to configure in a cell whose users differ in their SNR and their speed.

`users` divides the cell into classes, and `configurations` lists what the frame allows. `table`
finds what each configuration delivers to each class, `choice` picks among them, `rule` says in
words which scheme wins where, and `answer` puts it all into figures and warnings.
"""
