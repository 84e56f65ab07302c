;; The bytevectors of R6RS, which hold integers of any size, floats and text.

(define (native-endianness) 'little)
(define (bytevector=? a b) (equal? (bytevector-copy a) b))

(define (rnrs:bytevector-copy! from start to at count)
  (base:bytevector-copy! to at from start (+ start count)))

;; The indices of a number's bytes, from the least significant.
(define (%byte-places index order size)
  (case order
    ((little) (base:iota size index))
    ((big) (base:iota size (+ index size -1) -1))
    (else (base:error "the byte order must be big or little, not" order))))

(define (bytevector-uint-ref bytes index order size)
  (fold-right (lambda (place n) (+ (bytevector-u8-ref bytes place) (* n 256))) 0 (%byte-places index order size)))

(define (bytevector-uint-set! bytes index n order size)
  (unless (zero? (ash n (* size -8))) (raise (%condition 'out-of-range "the number does not fit:" (list n))))
  (fold (lambda (place n) (bytevector-u8-set! bytes place (logand n 255)) (ash n -8))
        n
        (%byte-places index order size))
  (void))

(define (bytevector-sint-ref bytes index order size)
  (mod0 (bytevector-uint-ref bytes index order size) (expt 256 size)))

(define (bytevector-sint-set! bytes index n order size)
  (let ((span (expt 256 size)))
    (bytevector-uint-set! bytes index (if (= n (mod0 n span)) (mod n span) (- (abs n))) order size)))

(define (%float-ref bytes index order size)
  (%bits->float (bytevector-uint-ref bytes index order size) size))

(define (%float-set! bytes index x order size)
  (bytevector-uint-set! bytes index (%float->bits x size) order size))

(define (%unpacker get)
  (lambda (bytes order size)
    (base:map (lambda (index) (get bytes index order size)) (base:iota (/ (bytevector-length bytes) size) 0 size))))

(define (%packer set)
  (lambda (items order size)
    (let ((bytes (make-bytevector (* size (length items)))))
      (for-each (lambda (item index) (set bytes index item order size)) items (base:iota (length items) 0 size))
      bytes)))

(define bytevector->uint-list (%unpacker bytevector-uint-ref))
(define bytevector->sint-list (%unpacker bytevector-sint-ref))
(define uint-list->bytevector (%packer bytevector-uint-set!))
(define sint-list->bytevector (%packer bytevector-sint-set!))

(define* (string->utf32 text #:optional (order 'big))
  (uint-list->bytevector (base:map char->integer (string->list text)) order 4))

(define* (string->utf16 text #:optional (order 'big))
  (define (units letter)
    (let ((beyond (- (char->integer letter) #x10000)))
      (if (negative? beyond)
          (list (char->integer letter))
          (list (+ #xd800 (ash beyond -10)) (+ #xdc00 (logand beyond #x3ff))))))
  (uint-list->bytevector (append-map units (string->list text)) order 2))

;;; Numbers of fixed sizes

(define (%sized access size) (lambda arguments (apply access (append arguments (list size)))))
(define (%native access size) (%sized (%sized access size) (native-endianness)))

(define bytevector-s8-ref (%native bytevector-sint-ref 1))
(define bytevector-s8-set! (%native bytevector-sint-set! 1))
(define bytevector-u16-ref (%sized bytevector-uint-ref 2))
(define bytevector-u16-native-ref (%native bytevector-uint-ref 2))
(define bytevector-u16-set! (%sized bytevector-uint-set! 2))
(define bytevector-u16-native-set! (%native bytevector-uint-set! 2))
(define bytevector-s16-ref (%sized bytevector-sint-ref 2))
(define bytevector-s16-native-ref (%native bytevector-sint-ref 2))
(define bytevector-s16-set! (%sized bytevector-sint-set! 2))
(define bytevector-s16-native-set! (%native bytevector-sint-set! 2))
(define bytevector-u32-ref (%sized bytevector-uint-ref 4))
(define bytevector-u32-native-ref (%native bytevector-uint-ref 4))
(define bytevector-u32-set! (%sized bytevector-uint-set! 4))
(define bytevector-u32-native-set! (%native bytevector-uint-set! 4))
(define bytevector-s32-ref (%sized bytevector-sint-ref 4))
(define bytevector-s32-native-ref (%native bytevector-sint-ref 4))
(define bytevector-s32-set! (%sized bytevector-sint-set! 4))
(define bytevector-s32-native-set! (%native bytevector-sint-set! 4))
(define bytevector-u64-ref (%sized bytevector-uint-ref 8))
(define bytevector-u64-native-ref (%native bytevector-uint-ref 8))
(define bytevector-u64-set! (%sized bytevector-uint-set! 8))
(define bytevector-u64-native-set! (%native bytevector-uint-set! 8))
(define bytevector-s64-ref (%sized bytevector-sint-ref 8))
(define bytevector-s64-native-ref (%native bytevector-sint-ref 8))
(define bytevector-s64-set! (%sized bytevector-sint-set! 8))
(define bytevector-s64-native-set! (%native bytevector-sint-set! 8))
(define bytevector-ieee-single-ref (%sized %float-ref 4))
(define bytevector-ieee-single-native-ref (%native %float-ref 4))
(define bytevector-ieee-single-set! (%sized %float-set! 4))
(define bytevector-ieee-single-native-set! (%native %float-set! 4))
(define bytevector-ieee-double-ref (%sized %float-ref 8))
(define bytevector-ieee-double-native-ref (%native %float-ref 8))
(define bytevector-ieee-double-set! (%sized %float-set! 8))
(define bytevector-ieee-double-native-set! (%native %float-set! 8))
