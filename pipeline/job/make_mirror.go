package job

// MakeMirror gives a parsed job mirror: true, and returns the problems, as [Parse] does, that this brings.
func (j *Job) MakeMirror() error {
	j.Mirror = true
	d := &decoder{file: j.Path}
	d.validate(j)
	return d.problems.Err()
}
