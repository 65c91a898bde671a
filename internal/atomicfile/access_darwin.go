package atomicfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

var aclAttribute = unix.Attrlist{Bitmapcount: unix.ATTR_BIT_MAP_COUNT, Commonattr: unix.ATTR_CMN_EXTENDED_SECURITY}

// inheritAccess gives file the mode, and the ACL of the file model. Here an
// ACL names its users and groups, so it means the same under another owning group.
func inheritAccess(file *os.File, model string, mode fs.FileMode, _ bool) error {
	acl, err := readACL(model)
	if err != nil {
		return err
	}
	inherited, err := readACL(file.Name())
	if err != nil {
		return err
	}
	if acl == nil && inherited != nil {
		acl = noACL()
	}
	if acl != nil {
		const referenceSize = 8 // an offset and a length
		request := binary.NativeEndian.AppendUint32(nil, referenceSize)
		request = binary.NativeEndian.AppendUint32(request, uint32(len(acl)))
		if err := unix.Setattrlist(file.Name(), &aclAttribute, append(request, acl...), 0); err != nil {
			return err
		}
	}
	setMode(file, mode)
	return nil
}

// readACL returns a file's kauth_filesec, or nil if it has no ACL. x/sys has no getattrlist.
func readACL(path string) ([]byte, error) {
	name, err := syscall.BytePtrFromString(path)
	if err != nil {
		return nil, err
	}
	reply := make([]byte, 1<<13) // an ACL has at most 128 entries of 24 bytes
	_, _, failure := syscall.Syscall6(syscall.SYS_GETATTRLIST, uintptr(unsafe.Pointer(name)),
		uintptr(unsafe.Pointer(&aclAttribute)), uintptr(unsafe.Pointer(&reply[0])), uintptr(len(reply)), 0, 0)
	if failure == syscall.EINVAL || errors.Is(failure, errors.ErrUnsupported) {
		return nil, nil // the file system has no ACLs
	}
	if failure != 0 {
		return nil, failure
	}
	reference := reply[4:] // after the reply's length
	offset := binary.NativeEndian.Uint32(reference)
	length := binary.NativeEndian.Uint32(reference[4:])
	if length == 0 {
		return nil, nil
	}
	return reference[offset:][:length], nil
}

// noACL returns the kauth_filesec that removes an ACL: a magic number, two empty GUIDs, a count and flags.
func noACL() []byte {
	const magic, noEntries = 0x012cc16d, 0xffffffff
	filesec := make([]byte, 44)
	binary.NativeEndian.PutUint32(filesec, magic)
	binary.NativeEndian.PutUint32(filesec[36:], noEntries)
	return filesec
}
