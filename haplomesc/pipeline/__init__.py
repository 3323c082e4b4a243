"""The way from genotypes to results, which the command and ``haplomesc.phase`` share.

``run`` leads: it plans the chunks, has ``workers`` phase each as a ``job``, ``keeping`` those that
are finished, then joins them in order and streams their ``tables``.
"""
