package stop

// Momentum yields the extrapolation weights k/(k+3) of an accelerated gradient
// method, where k counts the steps since the last restart.
type Momentum struct{ k float64 }

// Next returns the weight for the coming step.
func (m *Momentum) Next() float64 {
	m.k++
	return (m.k - 1) / (m.k + 2)
}

// Restart makes the next step a plain one.
func (m *Momentum) Restart() { m.k = 0 }
