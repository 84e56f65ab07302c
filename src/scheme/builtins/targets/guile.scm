;; What Guile adds to the base, and the names that mean one thing in its core and another in a library.

(define (version) "3.0.8")
(define (effective-version) "3.0")
(define (major-version) "3")
(define (minor-version) "0")
(define (micro-version) "8")
(define (->bool value) (and value #t))
(define* (noop #:optional value . ignored) value)
(define (self-evaluating? value) (not (or (symbol? value) (pair? value) (null? value))))
(define (nil? value) (or (not value) (null? value)))
(define (symbol . letters) (string->symbol (list->string letters)))
(define (list->symbol letters) (apply symbol letters))
(define* (module-gensym #:optional (prefix " mg") module) (gensym prefix))
(define (symbol-prefix-proc prefix) (lambda (name) (symbol-append prefix name)))
(define (string-ci->symbol text) (string->symbol text))
(define (kw-arg-ref arguments key) (and=> (memq key arguments) (lambda (rest) (and (pair? (cdr rest)) (cadr rest)))))
(define current-warning-port (make-parameter (current-error-port)))
(define make-weak-key-hash-table make-hash-table)
(define make-weak-value-hash-table make-hash-table)
(define make-doubly-weak-hash-table make-hash-table)

(define (%without-first same?)
  (lambda (item items)
    (receive (before rest) (break (lambda (other) (same? item other)) items)
      (if (null? rest) items (append before (cdr rest))))))

(define delete1! (%without-first equal?))
(define delq1! (%without-first eq?))
(define delv1! (%without-first eqv?))

(define %variable (%make-record-type 'variable #f '(value) #f))
(define make-variable (%maker %variable))
(define variable? (record-predicate %variable))
(define variable-ref (record-accessor %variable 0))
(define variable-set! (record-mutator %variable 0))

;;; Strings

(define substring/shared substring)
(define substring/copy substring)
(define string-append/shared string-append)
(define string-concatenate/shared string-concatenate)
(define (string-concatenate-reverse texts) (string-concatenate (reverse texts)))
(define (string-prefix-ci? part text) (string-prefix? (string-foldcase part) (string-foldcase text)))
(define (string-suffix-ci? part text) (string-suffix? (string-foldcase part) (string-foldcase text)))
(define (string-for-each-index f text) (for-each f (iota (string-length text))))
(define (string-unfold stop? f successor seed) (list->string (unfold stop? f successor seed)))
(define string-ci= string-ci=?)
(define (string<> a b) (not (string=? a b)))
(define (char-set-adjoin set . letters) (char-set-union set (list->char-set letters)))
(define (char-set-delete set . letters) (char-set-difference set (list->char-set letters)))
(define (char-set-intersection . sets) (lambda (letter) (every (lambda (set) (set letter)) sets)))
(define (char-set-difference set . sets) (char-set-intersection set (negate (apply char-set-union sets))))
(define (ucs-range->char-set start end) (lambda (letter) (<= start (char->integer letter) (- end 1))))
(define char-set:ascii (ucs-range->char-set 0 128))
(define char-set:hex-digit (string->char-set "0123456789abcdefABCDEF"))
(define char-set:full (const #t))
(define char-set:empty (const #f))

;;; Numbers, with SRFI 60

(define integer-expt expt)
(define euclidean/ div-and-mod)
(define centered/ div0-and-mod0)
(define centered-quotient div0)
(define centered-remainder mod0)
(define (ceiling-quotient a b) (ceiling (/ a b)))
(define (round-quotient a b) (round (/ a b)))
(define (round-ash n count) (round (* n (expt 2 count))))
(define bit-extract bitwise-bit-field)
(define bit-field bitwise-bit-field)
(define bit-set? logbit?)
(define any-bits-set? logtest)
(define bitwise-merge bitwise-if)
(define first-set-bit bitwise-first-bit-set)
(define log2-binary-factors bitwise-first-bit-set)
(define reverse-bit-field bitwise-reverse-bit-field)
(define (copy-bit index n bit) (bitwise-copy-bit n index (if bit 1 0)))
(define (copy-bit-field to from start end) (bitwise-copy-bit-field to start end from))
(define (rotate-bit-field n count start end) (bitwise-rotate-bit-field n start end count))
(define (list->integer bits) (fold (lambda (bit n) (+ n n (if bit 1 0))) 0 bits))
(define (booleans->integer . bits) (list->integer bits))

(define* (integer->list n #:optional (count (integer-length n)))
  (reverse (list-tabulate count (lambda (index) (logbit? index n)))))

;;; SRFI 43, whose procedures pass the index first

(define (%indexed vectors)
  (cons (iota (apply min (map vector-length vectors))) (map vector->list vectors)))

(define (srfi:vector-map f . vectors) (list->vector (apply map f (%indexed vectors))))
(define (srfi:vector-for-each f . vectors) (apply for-each f (%indexed vectors)))
(define (vector-count accept? . vectors) (apply count accept? (%indexed vectors)))
(define (vector-any test . vectors) (apply any test (map vector->list vectors)))
(define (vector-every test . vectors) (apply every test (map vector->list vectors)))
(define (vector-index test . vectors) (apply list-index test (map vector->list vectors)))
(define (vector-empty? items) (zero? (vector-length items)))
(define (vector-concatenate vectors) (apply vector-append vectors))
(define (reverse-list->vector items) (list->vector (reverse items)))

(define (%vector-folder fold)
  (lambda (f result . vectors)
    (fold (lambda (row result) (apply f (car row) result (cdr row))) result (apply zip (%indexed vectors)))))

(define vector-fold (%vector-folder fold))
(define vector-fold-right (%vector-folder fold-right))

;;; The core's records, whose fields go by name

(define (make-record-type name fields)
  (%make-record-type (if (string? name) (string->symbol name) name)
                     #f
                     (map (lambda (field) (if (pair? field) (cadr field) field)) fields)
                     #f))

(define (%named-field type field)
  (if (symbol? field) (list-index (%field-names type) field) field))

(define (guile:record-accessor type field)
  (let ((index (%named-field type field))) (lambda (record) (%field record type index))))

(define (record-modifier type field)
  (let ((index (%named-field type field))) (lambda (record value) (%set-field! record value type index))))

(define guile:record-constructor %maker)
(define record-type? record-type-descriptor?)
(define record-type-fields %field-names)
(define guile:record-type-descriptor record-rtd)

;;; (ice-9 exceptions)

(define make-exception condition)
(define simple-exceptions simple-conditions)
(define exception-predicate condition-predicate)
(define exception-accessor condition-accessor)
(define make-exception-with-message make-message-condition)
(define make-exception-with-irritants make-irritants-condition)
(define make-exception-with-origin make-who-condition)
(define exception-with-origin? who-condition?)
(define exception-origin condition-who)
(define ice-9:make-error make-serious-condition)
(define make-external-error make-error)
(define external-error? rnrs:error?)
(define srfi:error? rnrs:error?)
(define make-programming-error make-violation)
(define programming-error? violation?)
(define make-assertion-failure make-assertion-violation)
(define assertion-failure? assertion-violation?)

;;; Other libraries

(define (alist->hashq-table entries)
  (let ((table (make-hash-table)))
    (for-each (lambda (entry) (hashq-set! table (car entry) (cdr entry))) (reverse entries))
    table))

;; A vhash holds a list of entries, the newest first. Vlists of other items are not included.
(define %vhash (%record-type 'vhash #f 'entries))
(define vlist-null (%record %vhash '()))
(define vlist->list (record-accessor %vhash 0))
(define (vlist-null? table) (null? (vlist->list table)))
(define (vlist-length table) (length (vlist->list table)))
(define (alist->vhash entries . hash) (%record %vhash (alist-copy entries)))
(define (vhash-cons key value table) (%record %vhash (acons key value (vlist->list table))))
(define vhash-consq vhash-cons)
(define vhash-consv vhash-cons)
(define (vhash-assoc key table) (assoc key (vlist->list table)))
(define (vhash-assq key table) (assq key (vlist->list table)))
(define vhash-assv vhash-assq)

(define (vhash-fold f result table)
  (fold (lambda (entry result) (f (car entry) (cdr entry) result)) result (vlist->list table)))
