package atomicfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// The extended attributes that decide who may use a file.
const (
	posixACL     = "system.posix_acl_access"
	nfsACL       = "system.nfs4_acl"
	selinuxLabel = "security.selinux"
)

// inheritAccess gives file the ACL of the file model, or else the mode.
func inheritAccess(file *os.File, model string, mode fs.FileMode, sameGroup bool) error {
	descriptor := int(file.Fd())
	if label, _ := attribute(model, selinuxLabel); label != nil {
		_ = unix.Fsetxattr(descriptor, selinuxLabel, label, 0) // a policy may insist on its own
	}
	for _, name := range []string{posixACL, nfsACL} {
		acl, err := attribute(model, name)
		if err != nil {
			return err
		}
		if acl == nil {
			continue
		}
		if !sameGroup && name == nfsACL {
			return errors.New("you are not in the file's group")
		}
		if !sameGroup {
			dropOwningGroup(acl)
		}
		return unix.Fsetxattr(descriptor, name, acl, 0) // which also sets the mode
	}
	// The folder's default ACL may have given the new file one that the old did not have.
	inherited, err := attribute(file.Name(), posixACL)
	if err != nil {
		return err
	}
	if inherited != nil {
		if err := unix.Fremovexattr(descriptor, posixACL); err != nil {
			return err
		}
	}
	setMode(file, mode)
	return nil
}

// attribute returns nil if the file has no such extended attribute.
func attribute(path, name string) ([]byte, error) {
	const longest = 1 << 16 // that Linux allows
	value := make([]byte, longest)
	n, err := unix.Getxattr(path, name, value)
	if errors.Is(err, unix.ENODATA) || errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	if err != nil || n == 0 {
		return nil, err
	}
	return value[:n], nil
}

// dropOwningGroup is withoutGroup for a POSIX ACL. After a header, each entry is a tag,
// rights and an id, of 2, 2 and 4 bytes. The entry for the others comes last.
func dropOwningGroup(acl []byte) {
	const headerSize, entrySize = 4, 8
	const owningGroup, mask, others = 0x04, 0x10, 0x20
	groupHad := byte(0o7)
	for entry := range slices.Chunk(acl[headerSize:], entrySize) {
		rights := &entry[2]
		switch binary.LittleEndian.Uint16(entry) {
		case owningGroup:
			groupHad &= *rights
			*rights = 0
		case mask:
			groupHad &= *rights
		case others:
			*rights &= groupHad
		}
	}
}
