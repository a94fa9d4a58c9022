def first_sequence(instance, objective):
    jobs = list(range(instance.n))
    return jobs if objective == "makespan" else jobs[::-1]
